"""Bound the calibration of a batch of states. Usage: share_calibration.py TICKET ATTEMPT"""

from fockfit.studies.jobs.worker import main

main("share_calibration")
