import loosely


def test_dispatch_passes_the_ordinary_run_and_fails_in_another_model():
    spec, call = loosely.load("examples/dispatch.vdmsl"), "assign({<Day>, <Night>}, [<Boiler>, <Pump>])"
    assert spec.run(call).error is None
    assert [failure.kind for failure in spec.evaluate(call).failures] == ["post"]
