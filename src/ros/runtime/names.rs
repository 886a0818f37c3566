//! The full name of a topic. rcl remaps names itself, but r2r does not say what it made of them.

/// A node's place in the graph, and its remapping rules.
#[derive(Clone)]
pub struct Names {
    node: String,
    namespace: String,
    /// From one full name to another. The first that matches holds.
    rules: Vec<(String, String)>,
}

impl Names {
    /// Takes the rules as they stand after `-r`, in the form `[NODE:]FROM:=TO`.
    pub fn new(ros: &r2r::Node, rules: &[String]) -> r2r::Result<Self> {
        let namespace = ros.namespace()?.trim_end_matches('/').into();
        let mut names = Self { node: ros.name()?, namespace, rules: vec![] };
        for (from, to) in rules.iter().filter_map(|rule| rule.split_once(":=")) {
            let from = from.replace("rostopic://", "");
            let (node, from) = from.split_once(':').unwrap_or((&names.node, &from));
            if node == names.node {
                names.rules.push((names.expand(from), names.expand(to)));
            }
        }
        Ok(names)
    }

    /// The name that a topic of this node has in the graph.
    pub fn resolve(&self, topic: &str) -> String {
        let name = self.expand(topic);
        self.rules.iter().find(|(from, _)| *from == name).map_or(name, |(_, to)| to.clone())
    }

    fn expand(&self, topic: &str) -> String {
        match topic.strip_prefix('~') {
            Some(rest) => format!("{}/{}{rest}", self.namespace, self.node),
            None if topic.starts_with('/') => topic.into(),
            None => format!("{}/{topic}", self.namespace),
        }
    }
}
