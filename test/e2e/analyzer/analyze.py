"""Has Google's analyzer judge GoogleSQL. Reads a request on each line, and writes a JSON string or null: the fault.

The analyzer takes one statement at a time, so a script is parsed whole and then walked: each variable and temporary
table joins the catalog, and each condition and assignment is judged as a query.

The catalog, the options and the analyzer's answer stay protocol buffers, because converting them to and from the
package's Python classes for each statement takes longer than the analysis.
"""

import json
import os
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import wasmtime
from google._upb._message import SetAllowOversizeProtos
from zetasql import types
from zetasql.api import Parser, TableBuilder, TypeFactory
from zetasql.core import wasm_client
from zetasql.core.exceptions import ServerError
from zetasql.core.local_service import ZetaSqlLocalService
from zetasql.wasi._pb2.zetasql.local_service.local_service_pb2 import AnalyzeRequest, AnalyzeResponse

ALIASES = {"INTEGER": "INT64", "FLOAT": "DOUBLE", "FLOAT64": "DOUBLE", "BOOLEAN": "BOOL"}
SYSTEM_VARIABLES = {"row_count": "INT64", "error.message": "STRING"}

# Where BigQuery differs from the analyzer's fullest language.
WITH_FEATURES = ["ANNOTATION_FRAMEWORK", "COLLATION_SUPPORT", "CREATE_TABLE_CLONE", "CREATE_TABLE_COPY"]
WITHOUT_FEATURES = [
    "ARRAY_EQUALITY",
    "ARRAY_ORDERING",
    "CAST_DIFFERENT_ARRAY_TYPES",
    "DML_RETURNING",
    "IMPLICIT_COERCION_STRING_LITERAL_TO_BYTES",
    "JSON_TYPE_COMPARISON",
    "LATERAL_COLUMN_REFERENCES",
    "LATERAL_JOIN",
]


class CachedModule:
    """Compiling the analyzer takes a minute, so the result is kept in its environment."""

    @staticmethod
    def from_file(engine: wasmtime.Engine, path: str) -> wasmtime.Module:
        compiled = Path(sys.prefix, "zetasql.compiled")
        try:
            return wasmtime.Module.deserialize_file(engine, str(compiled))
        except wasmtime.WasmtimeError:
            module = wasmtime.Module.from_file(engine, path)
            partial = compiled.with_suffix(f".{os.getpid()}")
            partial.write_bytes(module.serialize())
            partial.replace(compiled)
            return module


def type_of(field: dict[str, Any]) -> types.Type:
    """From a column as BigQuery's API spells it, or a parameter's type."""
    if field["type"].startswith("ARRAY<"):
        return type_of({"type": field["type"][len("ARRAY<") : -1], "mode": "REPEATED"})
    if field.get("mode") == "REPEATED":
        return TypeFactory.create_array_type(type_of({**field, "mode": "NULLABLE"}))
    if "fields" in field:
        return TypeFactory.create_struct_type([(member["name"], type_of(member)) for member in field["fields"]])
    if "rangeElementType" in field:
        element = types.RangeType(element_type=type_of(field["rangeElementType"]))
        return types.Type(type_kind=types.TypeKind.TYPE_RANGE, range_type=element)
    return types.Type(type_kind=types.TypeKind["TYPE_" + ALIASES.get(field["type"], field["type"])])


class Script:
    def __init__(self, request: dict[str, Any], language: types.LanguageOptions) -> None:
        self.text: bytes = request["sql"].encode()
        self.language = language
        functions = types.ZetaSQLBuiltinFunctionOptions(language_options=language)
        self.catalog = types.SimpleCatalog(name="root", builtin_function_options=functions).to_proto()
        self.variables: dict[str, types.Type] = {}
        parameters = [
            types.AnalyzerOptions.QueryParameter(name=name, type=type_of({"type": kind}))
            for name, kind in request["parameters"].items()
        ]
        system_variables = [
            types.AnalyzerOptions.SystemVariable(name_path=name.split("."), type=type_of({"type": kind}))
            for name, kind in SYSTEM_VARIABLES.items()
        ]
        self.options = types.AnalyzerOptions(
            language_options=language, query_parameters=parameters, system_variables=system_variables
        ).to_proto()
        for dataset in {table["dataset"] for table in request["tables"]}:
            columns = [(name, type_of({"type": "STRING"})) for name in ("table_name", "partition_id")]
            self.add_table([dataset, "INFORMATION_SCHEMA", "PARTITIONS"], columns)
        for table in request["tables"]:
            columns = [(field["name"], type_of(field)) for field in table["fields"]]
            for path in ([table["dataset"], table["table"]], [request["project"], table["dataset"], table["table"]]):
                self.add_table(path, columns)
            # BigQuery also takes a path that is quoted as a whole.
            whole = f"{table['dataset']}.{table['table']}"
            if f"`{whole}`" in request["sql"]:
                self.add_table([whole], columns)

    def judge(self) -> None:
        script = Parser.parse_script_static(self.text.decode(), self.language)
        self.walk(script.statement_list_node)

    def add_table(self, path: list[str], columns: list[tuple[str, types.Type]]) -> None:
        catalog = self.catalog
        for name in path[:-1]:
            if all(child.name != name for child in catalog.catalog):
                catalog.catalog.add(name=name)
            catalog = next(child for child in catalog.catalog if child.name == name)
        table = TableBuilder(path[-1])
        for name, kind in columns:
            table.add_column(name, kind)
        namesake = next((other for other in catalog.table if other.name == path[-1]), None)
        (namesake or catalog.table.add()).CopyFrom(table.build().to_proto())

    def source(self, node: Any) -> str:
        return self.text[node.parse_location_range.start : node.parse_location_range.end].decode()

    def analyze(self, sql: str) -> Any:
        """Gives the resolved statement, out of the unions that wrap it."""
        request = AnalyzeRequest(sql_statement=sql, options=self.options, simple_catalog=self.catalog)
        client = ZetaSqlLocalService.get_instance().wasm_client
        statement = client.call_grpc_func("ZetaSqlLocalService_Analyze", request, AnalyzeResponse).resolved_statement
        while "node" in statement.DESCRIPTOR.oneofs_by_name:
            statement = getattr(statement, statement.WhichOneof("node"))
        return statement

    def walk(self, statements: Any) -> None:
        for node in statements.statement_list if statements else []:
            if isinstance(node, types.ASTVariableDeclaration):
                self.declare(node)
            elif isinstance(node, types.ASTSingleAssignment):
                self.assign([node.variable], f"STRUCT({self.source(node.expression)})")
            elif isinstance(node, types.ASTAssignmentFromStruct):
                self.assign(node.variables.identifier_list, self.source(node.struct_expression))
            elif isinstance(node, types.ASTIfStatement):
                for condition, body in branches(node):
                    if condition:
                        self.analyze(f"SELECT IF({self.source(condition)}, 1, 0)")
                    self.walk(body)
            elif isinstance(node, types.ASTWhileStatement | types.ASTRepeatStatement):
                is_repeat = isinstance(node, types.ASTRepeatStatement)
                if condition := node.until_clause.condition if is_repeat else node.condition:
                    self.analyze(f"SELECT IF({self.source(condition)}, 1, 0)")
                self.walk(node.body)
            elif isinstance(node, types.ASTBreakStatement):
                pass
            elif isinstance(node, types.ASTBeginEndBlock):
                self.walk(node.statement_list_node)
                for handler in node.handler_list.exception_handler_list if node.handler_list else []:
                    self.walk(handler.statement_list)
            elif isinstance(node, types.ASTRaiseStatement):
                if node.message:
                    self.analyze(f"SELECT ERROR({self.source(node.message)})")
            else:
                self.run(self.source(node))

    def run(self, sql: str) -> None:
        statement = self.analyze(sql)
        if statement.DESCRIPTOR.name in ("ResolvedCreateTableStmtProto", "ResolvedCreateTableAsSelectStmtProto"):
            table = types.ResolvedCreateTableStmtBase.from_proto(statement.parent)
            columns = [(column.name, column.type) for column in table.column_definition_list]
            self.add_table(list(table.name_path), columns)

    def declare(self, node: Any) -> None:
        value = f"CAST(NULL AS {self.source(node.type)})" if node.type else self.source(node.default_value)
        kind = types.Type.from_proto(self.analyze(f"SELECT {value}").output_column_list[0].column.type)
        for name in node.variable_list.identifier_list:
            self.variables[name.id_string] = kind
            constant = types.SimpleConstant(name_path=[name.id_string], type=kind, value=types.Value())
            self.catalog.constant.append(constant.to_proto())
            if node.default_value:
                self.assign([name], f"STRUCT({self.source(node.default_value)})")

    def assign(self, names: list[Any], struct: str) -> None:
        """An INSERT coerces as an assignment does."""
        kind = TypeFactory.create_struct_type([(name.id_string, self.variables[name.id_string]) for name in names])
        self.add_table(["assigned"], [("value", kind)])
        self.analyze(f"INSERT INTO assigned (value) VALUES ({struct})")


def branches(node: Any) -> Iterator[tuple[Any, Any]]:
    yield node.condition, node.then_list
    for clause in node.elseif_clauses.elseif_clauses if node.elseif_clauses else []:
        yield clause.condition, clause.body
    yield None, node.else_list


def bigquery_language() -> types.LanguageOptions:
    language = types.LanguageOptions.maximum_features()
    added, removed = (
        {types.LanguageFeature[f"FEATURE_{name}"] for name in names} for names in (WITH_FEATURES, WITHOUT_FEATURES)
    )
    language.enabled_language_features = list({*language.enabled_language_features, *added} - removed)
    language.product_mode = types.ProductMode.PRODUCT_EXTERNAL
    # An empty list allows every kind of statement.
    language.supported_statement_kinds = []
    language.reserved_keywords = ["QUALIFY"]
    return language


def main() -> None:
    # The tree of a merge script is deeper than protobuf and Python allow by default.
    SetAllowOversizeProtos(True)
    sys.setrecursionlimit(10_000)
    wasm_client.Module = CachedModule
    language = bigquery_language()
    for line in sys.stdin:
        try:
            Script(json.loads(line), language).judge()
            print("null", flush=True)
        except ServerError as error:
            print(json.dumps(str(error)), flush=True)


if __name__ == "__main__":
    main()
