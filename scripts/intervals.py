"""Compute the intervals of a batch of fits. Usage: intervals.py TICKET ATTEMPT"""

from fockfit.studies.worker import main

main("intervals")
