"""The families that nothing is tuned on. Whoever tunes the method should not read them."""

from .capacity import Backbone, Junction, Quarry, Wards
from .environment import Incinerator, Outbreak
from .mixed import Adverts, Cartons, Greenhouse, Kiosk, Lathe, Picking
from .pooled import Chargers, Grower, Helpdesk, Platelets, Screening, Tramway
from .resources import Feed, Fertiliser, Microgrid, Mine
from .schedules import Inspection, Timetable, Workforce
from .supply import Echelons, Hotel, Sourcing

FAMILIES = (
    *(Quarry, Wards, Junction, Backbone),
    *(Echelons, Sourcing, Hotel),
    *(Workforce, Timetable, Inspection),
    *(Incinerator, Outbreak),
    *(Feed, Fertiliser, Microgrid, Mine),
    *(Cartons, Kiosk, Greenhouse, Picking, Adverts, Lathe),
    *(Platelets, Chargers, Screening, Tramway, Helpdesk, Grower),
)
