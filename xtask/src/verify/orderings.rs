//! Finds the memory orderings in a source file, and puts each behind a switch.

use std::ops::Range;

use proc_macro2::{TokenStream, TokenTree};
use quote::ToTokens;
use syn::visit::{self, Visit};

const ORDERINGS: [&str; 4] = ["Acquire", "Release", "AcqRel", "SeqCst"];

/// Starts the part of a comment that says why no loom scenario needs the ordering below it.
pub(super) const REASON: &str = "No model:";

/// One ordering in a source file.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Site {
    pub(super) line: usize,
    pub(super) ordering: String,
    pub(super) reason: Option<String>,
}

/// Puts each ordering in `text` behind a switch, numbered from `first`.
pub(super) fn rewrite(text: &mut String, first: usize) -> syn::Result<Vec<Site>> {
    let mut finder = Finder(Vec::new());
    finder.visit_file(&syn::parse_str(text)?);
    finder.0.sort_by_key(|(bytes, _)| bytes.start);
    let mut sites = Vec::new();
    for (index, (bytes, ordering)) in finder.0.into_iter().enumerate().rev() {
        let line = text[..bytes.start].matches('\n').count() + 1;
        let reason = reason(&Vec::from_iter(text.lines().take(line)));
        sites.insert(
            0,
            Site {
                line,
                ordering,
                reason,
            },
        );
        let (switch, path) = (first + index, &text[bytes.clone()]);
        text.replace_range(
            bytes,
            &format!("::cas_core::switches::weaken({switch}, {path})"),
        );
    }
    Ok(sites)
}

/// The reason in the comments of the statement that the last of `lines` is part of.
fn reason(lines: &[&str]) -> Option<String> {
    let lines = Vec::from_iter(
        lines
            .iter()
            .map(|it| it.split_once("//").unwrap_or((it, ""))),
    );
    let ends_statement = |(code, _): &(&str, _)| code.trim_end().ends_with([';', '{', '}']);
    let start = (lines[..lines.len() - 1].iter().rposition(ends_statement)).map_or(0, |it| it + 1);
    let comments = Vec::from_iter(lines[start..].iter().map(|it| it.1.trim())).join(" ");
    Some(comments.split_once(REASON)?.1.trim().to_owned())
}

/// The bytes of each path that names an ordering in running code, and the ordering.
struct Finder(Vec<(Range<usize>, String)>);

impl Finder {
    /// Works on tokens, since syn cannot parse the inside of a macro.
    fn scan(&mut self, tokens: TokenStream) {
        // Where the path that is being read starts, and its last segment so far.
        let (mut start, mut last) = (0, String::new());
        let (mut colons, mut in_use) = (0, false);
        for token in tokens {
            let (text, bytes) = (token.to_string(), token.span().byte_range());
            in_use = text == "use" || in_use && text != ";";
            match token {
                TokenTree::Group(group) if !in_use => self.scan(group.stream()),
                TokenTree::Ident(_) if !in_use => {
                    start = if colons == 2 { start } else { bytes.start };
                    if ORDERINGS.contains(&&*text) && (colons != 2 || last == "Ordering") {
                        self.0.push((start..bytes.end, text.clone()));
                    }
                    last.clone_from(&text);
                }
                _ => {}
            }
            colons = if text == ":" { colons + 1 } else { 0 };
        }
    }
}

impl Visit<'_> for Finder {
    fn visit_item(&mut self, item: &syn::Item) {
        let is_test = |it: &syn::Attribute| {
            it.path().is_ident("cfg") && it.to_token_stream().to_string().contains("(test")
        };
        match item {
            syn::Item::Const(_) | syn::Item::Static(_) => {}
            syn::Item::Mod(module)
                if module.ident == "tests" || module.attrs.iter().any(is_test) => {}
            _ => visit::visit_item(self, item),
        }
    }

    fn visit_impl_item_const(&mut self, _: &syn::ImplItemConst) {}

    fn visit_expr_path(&mut self, expression: &syn::ExprPath) {
        self.scan(expression.path.to_token_stream());
    }

    fn visit_macro(&mut self, call: &syn::Macro) {
        self.scan(call.tokens.clone());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_orderings_in_running_code_are_switched() {
        // Each `«…»` must become a switch.
        let marked = r#"use a::{Acquire, Release};
            const STRONG: Ordering = SeqCst;
            fn é() {
                // Acquire: pairs with x. No model: loom
                // cannot show it.
                let a = x
                    .load(«Acquire»);
                y.store(Call::Release, «atomic::Ordering::SeqCst»); // Release
                assert!(z.swap(1, «AcqRel»), "an Acquire load");
            }
            macro_rules! m { () => { use a::{Release}; x.store(1, «Release») } }
            #[cfg(all(test, unix))]
            mod checks { fn f() { z.load(Acquire); } }"#;
        let mut text = marked.replace(['«', '»'], "");
        let expected = (5..9).fold(marked.replace('»', ")"), |text, switch| {
            text.replacen('«', &format!("::cas_core::switches::weaken({switch}, "), 1)
        });
        let sites = rewrite(&mut text, 5).unwrap();
        assert_eq!(text, expected);
        let found = sites.iter().map(|it| (it.line, it.reason.as_deref()));
        assert!(found.eq([
            (7, Some("loom cannot show it.")),
            (8, None),
            (9, None),
            (11, None)
        ]));
    }
}
