"""Draw one figure. Usage: plot.py TICKET"""

from fockfit.studies.worker import main

main("plot")
