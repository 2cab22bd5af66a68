"""What any job needs of the machine: compiled loops, threads, limits and progress.

It knows nothing of strings.
"""
