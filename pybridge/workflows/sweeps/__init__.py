"""Many runs of one scenario.

    sweep ──► plan ──► bundle ──► cluster ──► runner_pool ──► serve ──► measure ──► journal ──► results, page
              values   files   Dask        on a worker  a process  a row       on disk

Nothing is imported here: a Dask worker needs only `runner_pool`, and stays small.
"""
