"""Many runs of one scenario.

    sweep ──► plan ──► kit ──► cluster ──► workshop ──► serve ──► measure ──► journal ──► results, page
              values   files   Dask        on a worker  a process  a row       on disk

Nothing is imported here: a Dask worker needs only `workshop`, and stays small.
"""
