"""The families that nothing is tuned on. Whoever tunes the method should not read them."""

from .capacity import Backbone, Junction, Quarry, Wards
from .environment import Incinerator, Outbreak
from .resources import Feed, Fertiliser, Microgrid, Mine
from .schedules import Inspection, Timetable, Workforce
from .supply import Echelons, Hotel, Sourcing

FAMILIES = (
    *(Quarry, Wards, Junction, Backbone),
    *(Echelons, Sourcing, Hotel),
    *(Workforce, Timetable, Inspection),
    *(Incinerator, Outbreak),
    *(Feed, Fertiliser, Microgrid, Mine),
)
