"""`lifecore serve`."""

import signal
import sys

from flows.cli.options import flag
from lifecore.errors import InputError


def command(
    port: int | None = flag("Port of Prefect's UI. 0: any free one. Default: 4200."),
) -> None:
    """Keep running, and forecast each month on a schedule.

    It also takes recall and backtest runs from Prefect's UI and API.
    """
    import asyncio

    from flows.parameters import time_zone
    from flows.runtime.client import runtime_for_serving
    from flows.runtime.environment import client_environment
    from flows.runtime.importing import importing
    from tasks.notify import notification_service
    from tasks.settings_loading import load_settings

    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    settings = load_settings(serve_port=port)
    time_zone(settings)
    notification_service(settings)
    # Prefect judges what it can schedule, and needs no server for that.
    with client_environment(settings.workspace, None), importing():
        from prefect.schedules import Cron
    try:
        Cron(settings.schedule)
    except ValueError:
        raise InputError(
            f"schedule: {settings.schedule!r} is not a cron line. Write minute, hour, day, month "
            'and weekday, like "0 6 1 * *".'
        ) from None
    with runtime_for_serving(settings.workspace, settings.serve_port) as runtime:
        from flows.serve import serve

        asyncio.run(serve(settings, runtime.server))
