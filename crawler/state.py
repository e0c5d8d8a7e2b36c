"""The parts of one run of the crawler, as they are shared among its stages."""

from dataclasses import dataclass

from crawler.discovery import Discovery
from crawler.frontier import Frontier
from crawler.keeping import Keeper
from crawler.net.credentials import Credentials
from crawler.net.guard import Guard
from crawler.net.hosts import Hosts
from crawler.options import Options
from crawler.orders import Order
from crawler.scope import Grounds, Scope


@dataclass
class Crawl:
    options: Options
    frontier: Frontier
    keeper: Keeper
    grounds: Grounds
    scope: Scope
    order: Order
    hosts: Hosts
    discovery: Discovery
    guard: Guard
    credentials: Credentials
    round: int  # 0 until the first refresh.
