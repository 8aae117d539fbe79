"""Read a batch of lab files. Usage: load.py TICKET ATTEMPT"""

from fockfit.studies.worker import main

main("load")
