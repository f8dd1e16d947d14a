class InputError(Exception):
    """The schema, the transform or the data is at fault. `starform run` finds this name in a failed job's log."""


class EngineError(RuntimeError):
    """The row engine, or a service that it called, has failed. Beam may try the bundle again."""
