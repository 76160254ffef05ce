"""One module for each command of `python -m training`.

Each has `fit(run)`, which writes models to `run.out`, and `figures(source)`, which judges whatever
models the engine then loads. It may have a `LEFT_OUT` of its own.
"""
