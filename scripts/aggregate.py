"""Write one study's tables. Usage: aggregate.py TICKET"""

from fockfit.studies.jobs.worker import main

main("aggregate")
