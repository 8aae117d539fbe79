"""The ``measurement:`` section of a study: the design of any measurement that has one."""

from functools import reduce
from operator import or_
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from fockfit import measurements
from fockfit.measurements.design import Design
from fockfit.simulation.calibration_designs import CALIBRATION_DESIGNS
from fockfit.simulation.counting_designs import COUNTING_DESIGNS
from fockfit.simulation.flawed_designs import FLAWED_DESIGNS
from fockfit.simulation.joint_designs import JOINT_DESIGNS
from fockfit.simulation.lab_designs import LAB_DESIGNS
from fockfit.simulation.qubit_designs import QUBIT_DESIGNS

DESIGNS = [*measurements.DESIGNS]
DESIGNS += LAB_DESIGNS + JOINT_DESIGNS + CALIBRATION_DESIGNS + COUNTING_DESIGNS + QUBIT_DESIGNS
DESIGNS += FLAWED_DESIGNS

if TYPE_CHECKING:
    MeasurementSpec = Design
else:
    MeasurementSpec = Annotated[reduce(or_, DESIGNS), Field(discriminator="kind")]
