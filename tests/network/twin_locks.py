"""The locked vehicles of a twin, by the table in docs/reference/network-rules.md."""


def locked(twin, among=None):
    """The ids of the largest set in which each car is held by others of the set."""
    stuck = [twin.cars[id] for id in (twin.cars if among is None else among)]
    stuck = dict.fromkeys(sorted(stuck, key=lambda car: -car.place))
    before = None
    while len(stuck) != before:
        before = len(stuck)
        for car in list(stuck):
            if not is_held(twin, car, stuck):
                del stuck[car]
    return {car.id for car in stuck}


def is_held(twin, car, stuck):
    if twin.is_seated(car):
        return has_no_way_out(twin, car, stuck)
    if twin.has_arrived(car):
        return False
    if twin.at.get((car.link, car.lane, car.place + 1)) in stuck:
        return True
    return twin.to_seat(car) == 1 and (
        any(other in stuck for other in twin.across(car))
        or (twin.scenario.keep_clear and has_no_way_out(twin, car, stuck))
    )


def has_no_way_out(twin, car, stuck):
    exits = twin.ranking(car)[: 1 if car.driver == "static" else None]
    starts = (
        (exit, lane, 0)
        for exit in exits
        for lane in could_serve(twin, car, exit, twin.route_after(car, exit))
    )
    return all(twin.at.get(start) in stuck for start in starts)


def could_serve(twin, car, link, route):
    """For an informed driver, under any report."""
    if not twin.costs_for(car) or twin.streets.ends_on(link, car.destination):
        return twin.serving(car, link, route)
    exits = twin.streets.ranking(link, car.destination)
    return {lane for exit in exits for lane in twin.links[link].exits[exit]}


def can_ever_enter(twin):
    """Whether any trip could, if every car stayed where it is."""
    firsts = {car.link: car for car in reversed(twin.waiting + twin.coming)}
    return any(
        (link, lane, 0) not in twin.at
        for link, car in firsts.items()
        if link is not None
        for lane in could_serve(twin, car, link, car.route)
    )
