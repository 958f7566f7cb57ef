"""The families that the method is tuned on."""

from .planning import Ambulances, Calibration, Depots, Overhaul, Prices, Vessel
from .service import Clinic, Desks, Roster, Shifts, Tandem
from .stock import Bakery, Bikes, Kit, Reorder, Spares

FAMILIES = (
    *(Desks, Roster, Shifts, Tandem, Clinic),
    *(Kit, Spares, Reorder, Bikes, Bakery),
    *(Depots, Ambulances, Prices, Overhaul, Calibration, Vessel),
)
