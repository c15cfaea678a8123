"""The constants by which a heat pump tells its house and tanks how little it can run."""

from cosim import Constant, Input


def least_output_ports(service: str) -> tuple[Constant, Constant]:
    return (
        Constant(f"min_{service}", "kW", f"The plant's least {service} while it runs"),
        Constant(f"min_{service}_run", "h", f"The plant's shortest run of {service}"),
    )


def least_output_inputs(service: str) -> tuple[Input, ...]:
    return tuple(
        Input(port.name, port.unit, port.doc, default=0, constant=True)
        for port in least_output_ports(service)
    )
