"""A pytest plug-in: a file whose tests were all skipped ends with CTest's code for that."""

SKIP_RETURN_CODE = 77


def pytest_sessionfinish(session, exitstatus):
    outcomes = session.config.pluginmanager.get_plugin("terminalreporter").stats
    if exitstatus in (0, 5) and "skipped" in outcomes and "passed" not in outcomes:
        session.exitstatus = SKIP_RETURN_CODE
