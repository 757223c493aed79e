from sim.clock import Clock, Stage


def test_stages_keep_their_order_however_the_processes_were_started():
    clock, turns = Clock(5), []

    def process(stage):
        while True:
            yield clock.turn(stage)
            turns.append((clock.current_step, stage))

    for stage in reversed(Stage):
        clock.process(process(stage))
    clock.run(until=7)
    assert turns == [(step, stage) for step in (5, 6) for stage in Stage]
    assert set(clock.take_seconds()) == set(Stage)


def test_a_process_sleeps_through_the_steps_that_are_not_its_own():
    clock, woken = Clock(5), []

    def periodic():
        while True:
            yield clock.turn(Stage.OBSERVE, every=4)
            woken.append((clock.current_step, "periodic"))

    def once(step):
        yield clock.start_of(step)
        woken.append((clock.current_step, "once"))

    for process in (periodic(), once(12), once(2)):
        clock.process(process)
    clock.run(until=14)
    assert woken == [(5, "once"), (8, "periodic"), (12, "once"), (12, "periodic")]
