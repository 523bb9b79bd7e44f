"""One self-contained HTML page about a correction. Only a run that asks for it imports this package."""

import logging

# Keeps matplotlib's remarks on its font cache off stderr; a program that has set up logging still gets them.
logging.getLogger("matplotlib").addHandler(logging.NullHandler())
