"""The one exception that means "your input cannot be used"."""


class Refusal(ValueError):
    """Bad input or a missing tool. The message names the file or setting and the cause; the command exits 2."""
