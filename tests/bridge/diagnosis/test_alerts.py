"""The example alert rules, under Prometheus' own checker."""

import json
import re
import subprocess
from typing import get_args

from prometheus_client.parser import text_string_to_metric_families

from pixelspan.diagnosis.problems import Code
from tests.support.bridge import one_strip, wait_until
from tests.support.programs import ROOT, require_program

RULES = ROOT / "configs" / "prometheus" / "alerts.yml"

# By alert: series that raise it, series that do not, its labels and its summary.
CASES = {
    "PixelspanDown": (
        {'up{job="pixelspan",instance="pi"}': "0x30"},
        {'up{job="pixelspan",instance="ok"}': "1x28 0 0", 'up{job="other",instance="pi"}': "0x30"},
        {"job": "pixelspan", "severity": "critical"},
        "pi does not answer.",
    ),
    "PixelspanRestarting": (
        {'pixelspan_uptime_seconds{instance="pi"}': "0+60x20 5 65 5 65 5+60x5"},
        {'pixelspan_uptime_seconds{instance="ok"}': "0+60x20 5+60x9"},
        {"severity": "warning"},
        "pi has restarted 3 times in half an hour.",
    ),
    "PixelspanOutputDown": (
        {'pixelspan_output_state{instance="pi",output="roof",state="failed"}': "1x30"},
        {
            'pixelspan_output_state{instance="pi",output="tree",state="ok"}': "1x30",
            'pixelspan_output_state{instance="pi",output="tree",state="failed"}': "0x30",
        },
        {"output": "roof", "state": "failed", "severity": "critical"},
        "Output roof on pi has failed.",
    ),
    "PixelspanUniverseStopped": (
        {'pixelspan_universe_stopped{instance="pi",protocol="sacn",universe="2"}': "1x30"},
        {'pixelspan_universe_stopped{instance="pi",protocol="sacn",universe="3"}': "1x5 stale"},
        {"protocol": "sacn", "universe": "2", "severity": "warning"},
        "Universe 2 (sacn) has stopped on pi.",
    ),
    "PixelspanFramesLate": (
        {
            'pixelspan_output_late_frames_total{instance="pi",output="roof"}': "0+300x30",
            'pixelspan_output_target_fps{instance="pi",output="roof"}': "40x30",
        },
        {
            'pixelspan_output_late_frames_total{instance="pi",output="tree"}': "0+10x30",
            'pixelspan_output_target_fps{instance="pi",output="tree"}': "40x30",
        },
        {"output": "roof", "severity": "warning"},
        "Over 5 % of the frames of output roof on pi are late.",
    ),
    "PixelspanSupplyAtLimit": (
        {
            'pixelspan_supply_current_amperes{instance="pi",supply="a"}': "10x30",
            'pixelspan_supply_limit_amperes{instance="pi",supply="a"}': "10x30",
        },
        {
            'pixelspan_supply_current_amperes{instance="pi",supply="b"}': "2x25 10x5",
            'pixelspan_supply_limit_amperes{instance="pi",supply="b"}': "10x30",
        },
        {"supply": "a", "severity": "warning"},
        "Supply a on pi has been at its limit for 15 minutes.",
    ),
    "PixelspanProblem": (
        {'pixelspan_problems{instance="pi",code="backup_driving",severity="warning"}': "1x30"},
        {
            'pixelspan_problems{instance="pi",code="data_lost",severity="warning"}': "1x30",
            'pixelspan_problems{instance="pi",code="all_zero",severity="info"}': "1x30",
        },
        {"code": "backup_driving", "severity": "warning"},
        "pi reports backup_driving. Its dashboard has the cause and the fix.",
    ),
}


def promtool(*arguments):
    result = subprocess.run([require_program("promtool"), *arguments], capture_output=True, text=True, timeout=60)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def test_promtool_accepts_the_rules():
    assert f"{len(CASES)} rules found" in promtool("check", "rules", RULES)


def test_each_alert_fires_for_its_fault_and_not_for_a_healthy_neighbour(tmp_path):
    assert re.findall(r"alert: (\w+)", RULES.read_text()) == list(CASES)
    tests = [
        {
            "interval": "1m",
            "input_series": [{"series": name, "values": values} for name, values in (faulty | healthy).items()],
            "alert_rule_test": [
                {
                    "eval_time": "29m",
                    "alertname": alert,
                    "exp_alerts": [
                        {"exp_labels": {"instance": "pi"} | labels, "exp_annotations": {"summary": summary}}
                    ],
                }
            ],
        }
        for alert, (faulty, healthy, labels, summary) in CASES.items()
    ]
    (path := tmp_path / "tests.yml").write_text(json.dumps({"rule_files": [str(RULES)], "tests": tests}))
    assert "SUCCESS" in promtool("test", "rules", path)


def test_every_metric_label_and_code_in_the_rules_is_real(start_bridge):
    supply = '[[supply]]\nname = "psu"\nmax_amps = 50'
    bridge = start_bridge(one_strip("pixels = 340\nsacn = { universe = 1 }", 'supply = "psu"', supply))

    def samples():
        bridge.send_sacn(1, [1] * 510)
        families = text_string_to_metric_families(bridge.request("GET", "/metrics").content.decode())
        found = {sample.name: sample for family in families for sample in family.samples}
        return {"pixelspan_universe_stopped", "pixelspan_problems"} <= found.keys() and found

    bridge.send_sacn(2, [1] * 510)
    served, rules = wait_until(samples), RULES.read_text()
    assert served["pixelspan_universe_stopped"].labels == {"protocol": "sacn", "universe": "2"}
    for rule in rules.split("- alert:"):
        names = set(re.findall(r"pixelspan_\w+", rule))
        assert names <= served.keys()
        labels = {"instance", "job"}.union(*(served[name].labels for name in names))
        assert {"".join(each) for each in re.findall(r'\$labels\.(\w+)|(\w+)(?:=~?|!=|!~)"', rule)} <= labels
    assert set(re.search(r'code!~"(.*?)"', rules)[1].split("|")) <= set(get_args(Code))
