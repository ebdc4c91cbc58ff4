from pixelspan.web.routes.trends import SAMPLES, Trends


def status(fps, *names):
    outputs = [{"name": name, "fps": fps, "amps": 0.1, "wanted_amps": 2} for name in names]
    return {"outputs": outputs, "inputs": {"sacn": {"rate": fps}, "ddp": {"rate": 1}}}


def test_only_the_newest_samples_are_kept_oldest_first():
    trends = Trends()
    assert trends.report([0])["amps"] == []
    for step in range(SAMPLES + 7):
        trends.sample(status(step, "a", "b"))
    report = trends.report([1, 9])
    assert [output["name"] for output in report["outputs"]] == ["b"]
    assert report["outputs"][0]["fps"] == list(range(7, SAMPLES + 7))
    assert report["packet_rate"][-1] == SAMPLES + 7
    assert report["amps"] == [0.2] * SAMPLES


def test_an_output_keeps_its_past_through_a_reload_and_a_new_one_has_none():
    trends = Trends()
    trends.sample(status(10, "gone", "kept"))
    trends.sample(status(20, "kept", "new"))
    assert {output["name"]: output["fps"] for output in trends.report([0, 1])["outputs"]} == {
        "kept": [10, 20],
        "new": [None, 20],
    }
