"""A feeder together with the pandapower network that it was made from."""

from dataclasses import dataclass
from pathlib import Path

import pandapower as pp
from pandapower import pandapowerNet

from feederplan.files import StrPath, write_text
from feederplan.network.feeder import Feeder, read_feeder
from feederplan.network.pandapower_files import parse_pandapower_json
from feederplan.network.schema import clean


@dataclass(frozen=True, eq=False)
class Network:
    feeder: Feeder
    net: pandapowerNet
    """The source's own elements in the planned part, indexed by the user's bus numbers. Copy it before changing it."""

    def write(self, feeder_path: StrPath, net_path: StrPath) -> None:
        write_net(self.net, net_path)
        self.feeder.write(feeder_path)


def read_network(feeder_path: StrPath, net_path: StrPath) -> Network:
    feeder, path = read_feeder(feeder_path), Path(net_path)
    net = parse_pandapower_json(path.read_text(encoding="utf-8"), path)
    clean(net)
    net["name"] = feeder.name
    net.sgen["follows"] = net.sgen.get("follows", "constant")  # an empty table is read without its columns
    return Network(feeder, net)


def write_net(net: pandapowerNet, path: StrPath) -> None:
    # pandapower takes any text that holds "_module" for an encoded object.
    renamed = pandapowerNet({**net, "name": net.name.replace("_module", " module")})
    write_text(path, pp.to_json(renamed, sort_keys=True) + "\n")
