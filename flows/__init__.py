"""The Prefect flows, their runtime and the command line.

Prefect starts its analytics as it is imported. Every module that imports it is reached through
this package, so they are switched off here.
"""

import os

ANALYTICS_OFF = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}
os.environ.update({name: os.environ.get(name, off) for name, off in ANALYTICS_OFF.items()})
