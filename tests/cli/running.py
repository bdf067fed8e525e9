"""What a command gives through the fixture ``run``."""

import json


def document(run, line):
    status, out, err = run(f"{line} --json")
    assert (status, err) == (0, "")
    return json.loads(out)


def refusal(run, line):
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1), err
    return err
