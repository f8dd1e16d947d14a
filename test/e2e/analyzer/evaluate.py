"""Runs queries on Google's reference implementation of GoogleSQL.

It reads a JSON list of queries whose columns are all STRING. For each it writes the rows, or the text of the error.
"""

import json
import sys

from analyze import CachedModule, bigquery_language
from zetasql import types
from zetasql.core import wasm_client
from zetasql.core.exceptions import ServerError
from zetasql.core.local_service import ZetaSqlLocalService


def evaluate(sql: str, language: types.LanguageOptions) -> list[list[str | None]] | str:
    functions = types.ZetaSQLBuiltinFunctionOptions(language_options=language)
    catalog = types.SimpleCatalog(name="root", builtin_function_options=functions)
    options = types.AnalyzerOptions(language_options=language, default_timezone="UTC")
    try:
        reply = ZetaSqlLocalService.get_instance().evaluate_query(sql=sql, options=options, simple_catalog=catalog)
    except ServerError as error:
        return str(error)
    return [[cell.string_value for cell in row.cell] for row in reply.content.table_data.row]


def main() -> None:
    wasm_client.Module = CachedModule
    language = bigquery_language()
    json.dump([evaluate(sql, language) for sql in json.load(sys.stdin)], sys.stdout)


if __name__ == "__main__":
    main()
