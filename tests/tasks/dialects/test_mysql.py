"""MariaDB under settings that change what a query means."""

from urllib.parse import quote

import pytest

from tests.databases import mysql_database
from tests.erp_tables import all_that_is_read, make_tables


@pytest.mark.parametrize(
    "setting",
    [
        "sql_select_limit = 1",
        "sql_mode = 'ONLY_FULL_GROUP_BY,ANSI_QUOTES,PIPES_AS_CONCAT'",
        "sql_mode = 'EMPTY_STRING_IS_NULL'",
    ],
)
def test_a_servers_own_settings_change_nothing(tmp_path, setting):
    with mysql_database() as url:
        make_tables(url)
        set_up = f"{url}?init_command={quote(f'SET {setting}')}"
        assert all_that_is_read(tmp_path, set_up) == all_that_is_read(tmp_path, url)
