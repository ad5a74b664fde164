//! The C that a run needs beside the user's own: a call of a library's entry, and values for uninitialised variables.

use std::collections::BTreeMap;
use std::path::Path;

use pincer_ir::{FunctionId, Program};

use super::c_text::{number, string};
use super::recording::{FirstValue, Recording};

fn is_part_of_name(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '$')
}

/// A `main` that calls the entry. It is compiled behind the user's file, so it knows the types.
pub fn caller(program: &Program, entry: FunctionId, recording: &Recording) -> String {
    let name = program.function(entry).name;
    let definition = program.functions.iter().find(|function| function.name == name && function.is_reported());
    let arguments: Vec<_> = match definition.and_then(|it| parameters(it.span.of(&program.text), &name)) {
        Some(parameters) => parameters.iter().map(|parameter| argument(parameter, recording)).collect(),
        None => recording.arguments.iter().map(|(_, value)| number(value)).collect(),
    };
    format!("/* The failing call. */\nint main(void) {{\n    {name}({});\n    return 0;\n}}\n", arguments.join(", "))
}

/// The declarations between the brackets after the name, without comments.
fn parameters(definition: &str, name: &str) -> Option<Vec<String>> {
    let definition = without_comments(definition);
    let after = |(at, _): (usize, &str)| {
        let rest = definition[at + name.len()..].trim_start().strip_prefix('(');
        rest.filter(|_| !definition[..at].ends_with(is_part_of_name) && !definition[..at].contains('{'))
    };
    let (mut parameters, mut depth) = (vec![String::new()], 0);
    for letter in definition.match_indices(name).find_map(after)?.chars() {
        depth += i32::from("([".contains(letter)) - i32::from(")]".contains(letter));
        match letter {
            _ if depth < 0 => {
                parameters.retain(|parameter| !matches!(parameter.trim(), "" | "void" | "..."));
                return Some(parameters);
            }
            ',' if depth == 0 => parameters.push(String::new()),
            _ => parameters.last_mut()?.push(letter),
        }
    }
    None
}

fn without_comments(mut text: &str) -> String {
    let mut plain = String::new();
    while let Some((before, after)) = text.split_once('/') {
        let end = [("*", "*/"), ("/", "\n")].iter().find_map(|(start, end)| after.strip_prefix(start)?.split_once(end));
        plain.extend([before, if end.is_some() { " " } else { "/" }]);
        text = end.map_or(after, |(_, rest)| rest);
    }
    plain + text
}

/// The run uses nothing of an argument but its integers, so all else is 0.
fn argument(declaration: &str, recording: &Recording) -> String {
    let words: Vec<_> = declaration.split(|letter| !is_part_of_name(letter)).filter(|word| !word.is_empty()).collect();
    let mut members = Vec::new();
    for (path, value) in &recording.arguments {
        match path.split_once('.') {
            _ if declaration.contains(['*', '[']) => {}
            None if words.contains(&path.as_str()) => return number(value),
            Some((name, member)) if words.last() == Some(&name) => {
                members.push(format!(".{member} = {}", number(value)))
            }
            _ => {}
        }
    }
    match words.split_last() {
        Some((_, ty)) if !ty.is_empty() && !declaration.contains(['*', '[', '(']) => {
            let ty: Vec<_> = ty.iter().copied().filter(|&word| word != "register").collect();
            format!("({}){{{}}}", ty.join(" "), if members.is_empty() { "0".to_owned() } else { members.join(", ") })
        }
        _ => "0".to_owned(),
    }
}

/// A copy of the file in which plain variables start with the last values that the run finds in them, if it has any
/// such and `may_copy`. Then come the values that are left.
pub fn with_first_values(
    program: &Program,
    values: &[FirstValue],
    path: &Path,
    may_copy: bool,
) -> (Option<String>, Vec<FirstValue>) {
    let end_of_declarator = |first: &FirstValue| {
        let (function, var) = first.variable.filter(|it| may_copy && program.function(it.0).is_reported())?;
        let (start, name) = (program.scope(function, var)?.start as usize, &program.variable(function, var).name);
        let rest = program.text.get(start..)?.strip_prefix(&**name)?;
        rest.trim_start().starts_with([',', ';']).then_some(start + name.len())
    };
    let initialisers: BTreeMap<_, _> =
        values.iter().filter_map(|it| Some((end_of_declarator(it)?, &it.value))).collect();
    let mut copy = program.text.to_string();
    initialisers.iter().rev().for_each(|(&at, value)| copy.insert_str(at, &format!(" = {}", number(value))));
    let origin = format!("#line 1 {}\n", string(path.as_os_str().as_encoded_bytes()));
    let left = values.iter().filter(|first| end_of_declarator(first).is_none()).cloned().collect();
    ((!initialisers.is_empty()).then(|| origin + &copy), left)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_parameter_gets_an_argument_of_its_type() {
        let definition = "int off(/* a, b) */ const struct p at, int (*f)(int, int), char *s, long n, real x, ...) {}";
        let arguments = vec![("at.x".into(), 3.into()), ("n".into(), (-4).into())];
        let recording = Recording { arguments, ..Recording::default() };
        let arguments: Vec<_> =
            parameters(definition, "off").unwrap().iter().map(|it| argument(it, &recording)).collect();
        assert_eq!(arguments, ["(const struct p){.x = 3}", "0", "0", "-4", "(real){0}"]);
    }
}
