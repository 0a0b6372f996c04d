"""The root of the errors that users see. It lives in the one package that all the others may import."""


class UserError(Exception):
    """Its message names the cause and the cure, and is shown without a traceback."""
