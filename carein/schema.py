"""The deck's JSON Schema, for editors. It is the model's, with what only files can say."""

from typing import Any

from pydantic.json_schema import GenerateJsonSchema, JsonSchemaValue
from pydantic_core import core_schema

from shared.model import Model

_FILES = {"type": ["string", "array"], "items": {"type": "string"}}
_SETTINGS = {
    "type": "object",
    "additionalProperties": {"type": ["number", "string"]},
    "description": "Values for the parameters of the file.",
}


class _TomlSchema(GenerateJsonSchema):
    """TOML has no null, and editors show a field's description and not its title."""

    def nullable_schema(self, schema: core_schema.NullableSchema) -> JsonSchemaValue:
        return self.generate_inner(schema["schema"])

    def default_schema(self, schema: core_schema.WithDefaultSchema) -> JsonSchemaValue:
        described = self.generate_inner(schema["schema"])
        default = schema.get("default")
        default = getattr(default, "source", default)
        is_plain = isinstance(default, int | float | str) and default != ""
        return {**described, "default": default} if is_plain else described

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def deck_schema() -> dict[str, Any]:
    schema = Model.model_json_schema(by_alias=True, schema_generator=_TomlSchema)
    tables = schema["$defs"]
    tables["Mission"]["properties"]["form"].update(enum=["1", "2", "2R", "2r", 1, 2])
    tables["Mission"]["properties"]["form"].pop("type", None)
    for name, kinds in (("Chain", "A SURE model"), ("Tree", "A Galileo or Open-PSA model")):
        files = {**_FILES, "description": f"{kinds} to take it from."}
        tables[name]["properties"].update(file=files, set=_SETTINGS)
    for table in tables.values():
        properties = table.get("properties", {})
        if "measured" in properties:
            properties["measured"]["type"] = ["array", "string"]
        elif "file" in properties and "required" in table:
            table["anyOf"] = [{"required": table.pop("required")}, {"required": ["file"]}]
    # Beside a file, a gate or an event holds only what is to change.
    tables["Gate"].pop("required", None)
    return {"$schema": _TomlSchema.schema_dialect, **schema, "title": "CARE III deck"}
