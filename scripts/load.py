"""Read a batch of lab files. Usage: load.py TICKET ATTEMPT"""

from fockfit.studies.jobs.worker import main

main("load")
