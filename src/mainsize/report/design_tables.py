"""The tables of one design, built once for the CSV files, the map layers, the workbook and the page."""

from dataclasses import dataclass

from mainsize.arrays import Designs
from mainsize.partition.model import Partition
from mainsize.problem.model import Problem
from mainsize.report.contingencies import hydrant_table, outage_table
from mainsize.report.criteria import loading_table
from mainsize.report.periods import PeriodRecord, list_periods
from mainsize.report.tables import Table, node_table, pipe_table
from mainsize.report.works import Work, change_table, list_works, quantity_table, work_table
from mainsize.run.result import Result
from mainsize.verdict.assessment import Assessment


@dataclass(frozen=True, eq=False)
class DesignTables:
    """The tables and lists that more than one output file shows."""

    work_list: list[Work]
    periods: tuple[PeriodRecord, ...]
    pipes: Table
    nodes: Table
    works: Table
    quantities: Table
    changes: Table
    loadings: Table
    hydrants: Table
    outages: Table


def design_tables(
    problem: Problem, design: Designs, assessment: Assessment, partition: Partition | None = None
) -> DesignTables:
    """Tabulate an assessed design."""
    work_list = list_works(problem, design)
    return DesignTables(
        work_list=work_list,
        periods=list_periods(problem, assessment),
        pipes=pipe_table(problem, design, assessment, partition),
        nodes=node_table(problem, assessment, partition),
        works=work_table(problem, work_list),
        quantities=quantity_table(problem, design),
        changes=change_table(problem, design),
        loadings=loading_table(problem, assessment),
        hydrants=hydrant_table(problem, assessment),
        outages=outage_table(problem, assessment),
    )


def result_tables(result: Result) -> DesignTables:
    """Tabulate the design of a run."""
    return design_tables(result.problem, result.design, result.assessment, result.partition)
