"""Keeping a proxy away from a Prefect server on this machine, and from nothing else."""

from ipaddress import ip_address
from urllib.parse import urlsplit


def without_proxy(url: str) -> dict[str, str]:
    """Return the variables that let a local `url` bypass the proxy. All else still uses it."""
    from urllib.request import getproxies

    proxies = getproxies()
    if not (proxies and _is_local(url)) or proxies.get("no") == "*":
        return {}
    server = urlsplit(url)
    direct = [proxies.get("no"), server.netloc if "[" not in server.netloc else server.hostname]
    if not _httpx_accepts_proxies():
        # Among other entries, this turns proxies off for httpx, but not for requests.
        direct.append("*")
    # With any such variable set, the system's own settings are no longer read.
    return {f"{scheme}_proxy": proxy for scheme, proxy in proxies.items()} | {
        "no_proxy": ",".join(filter(None, direct))
    }


def _is_local(url: str) -> bool:
    try:
        host = urlsplit(url).hostname or ""
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def _httpx_accepts_proxies() -> bool:
    """Prefect's client stops at any proxy or exception that it cannot parse, used or not."""
    import httpx

    try:
        httpx.Client().close()
    except (ImportError, ValueError, httpx.InvalidURL):
        return False
    return True
