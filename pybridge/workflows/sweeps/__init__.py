"""Many runs of one scenario.

`plan` gives each run's values, and `bundle` gathers the files. `dispatch` hands the runs to local threads or to a Dask
`cluster`. Either has a `runner_pool` of processes, each of which `serve`s runs from one simulation and `measure`s them.
The rows go to the `journal`, from which come the `results` and the `page`.

Nothing is imported here: a Dask worker needs only `runner_pool`, and stays small.
"""
