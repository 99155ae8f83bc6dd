from jinja2 import DictLoader, Environment

from gpuge.reporting.page.template_cache import TemplateCache


def render(folder, source="{{ 1 + one }}"):
    """Return the rendered text, and whether the template was compiled for it."""
    environment = Environment(loader=DictLoader({"page": source}), bytecode_cache=TemplateCache(folder))
    compiled = []
    compile_source = environment.compile
    environment.compile = lambda *arguments: compiled.append(arguments) or compile_source(*arguments)
    return environment.get_template("page").render(one=1), bool(compiled)


def test_a_template_is_compiled_again_only_when_it_is_edited(tmp_path):
    assert render(tmp_path / "cache") == ("2", True)
    assert render(tmp_path / "cache") == ("2", False)
    assert render(tmp_path / "cache", "{{ 2 + one }}") == ("3", True)


def test_a_file_that_was_cut_short_is_replaced(tmp_path):
    render(tmp_path)
    [path] = tmp_path.iterdir()
    whole = path.read_bytes()
    for length in range(0, len(whole), 17):
        path.write_bytes(whole[:length])
        assert render(tmp_path) == ("2", True)
    assert render(tmp_path) == ("2", False)


def test_a_folder_that_cannot_be_made_is_done_without(write):
    assert render(write("file", "") / "cache") == ("2", True)
