"""Fail if a study has rows with an error. Usage: require_fits.py TICKET"""

from fockfit.studies.jobs.worker import main

main("require_fits")
