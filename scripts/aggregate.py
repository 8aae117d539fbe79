"""Write one study's tables. Usage: aggregate.py TICKET"""

from fockfit.studies.worker import main

main("aggregate")
