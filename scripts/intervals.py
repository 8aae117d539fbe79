"""Compute the intervals of a batch of fits. Usage: intervals.py TICKET ATTEMPT"""

from fockfit.studies.jobs.worker import main

main("intervals")
