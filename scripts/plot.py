"""Draw one figure. Usage: plot.py TICKET"""

from fockfit.studies.jobs.worker import main

main("plot")
