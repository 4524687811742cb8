"""The work behind the methods of the Python interface: frames, maps, summaries, files, edits and further questions.

Nothing is computed, drawn or worded here that the dashboard or the command line does too. These modules only pass a
caller's arguments to the same code.
"""
