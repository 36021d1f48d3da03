// Makes a repository in the folder that is given, commits twice and prints the log.
// First: tsdc bindgen git2.h --library git2 --out git2.ts
import process from "node:process";
import { own, pointerTo, read, readString, ref } from "tsdc";
import * as git from "./git2.ts";

function check(status: number): void {
  if (status >= 0) return;
  const { message } = read(git.git_error_last(), git.git_error);
  throw new Error(readString(message));
}

check(git.git_libgit2_init());
const created = ref(pointerTo(git.git_repository));
const options = ref(git.git_repository_init_options, {
  ...git.GIT_REPOSITORY_INIT_OPTIONS_INIT,
  flags: git.GIT_REPOSITORY_INIT_MKPATH | git.GIT_REPOSITORY_INIT_BARE,
  initial_head: "main",
});
check(git.git_repository_init_ext(created, process.argv[2], options));
using repository = own(created.value, git.git_repository_free);

function treeWith(name: string, text: string) {
  const [blob, id] = [ref(git.git_oid), ref(git.git_oid)];
  const bytes = new TextEncoder().encode(text);
  check(git.git_blob_create_from_buffer(blob, repository, bytes, bytes.length));
  const made = ref(pointerTo(git.git_treebuilder));
  check(git.git_treebuilder_new(made, repository, null));
  using builder = own(made.value, git.git_treebuilder_free);
  check(git.git_treebuilder_insert(null, builder, name, blob, git.GIT_FILEMODE_BLOB));
  check(git.git_treebuilder_write(id, builder));
  const tree = ref(pointerTo(git.git_tree));
  check(git.git_tree_lookup(tree, repository, id));
  return own(tree.value, git.git_tree_free);
}

function lookUp(id: git.git_oid) {
  const found = ref(pointerTo(git.git_commit));
  check(git.git_commit_lookup(found, repository, id));
  return own(found.value, git.git_commit_free);
}

function commit(message: string, parent?: git.git_oid): git.git_oid {
  const signed = ref(pointerTo(git.git_signature));
  check(git.git_signature_new(signed, "tsdc", "tsdc@example.com", 1_700_000_000, 0));
  using author = own(signed.value, git.git_signature_free);
  using tree = treeWith("notes.txt", message);
  using previous = parent && lookUp(parent);
  const parents = previous ? [previous] : [];
  const id = ref(git.git_oid);
  const header = [id, repository, "HEAD", author, author, null, message, tree] as const;
  check(git.git_commit_create_v(...header, parents.length, ...parents));
  return id.value;
}

commit("Second thoughts", commit("First words"));

const started = ref(pointerTo(git.git_revwalk));
check(git.git_revwalk_new(started, repository));
using walk = own(started.value, git.git_revwalk_free);
check(git.git_revwalk_push_head(walk));
for (const id = ref(git.git_oid); git.git_revwalk_next(id, walk) !== git.GIT_ITEROVER;) {
  using entry = lookUp(id.value);
  console.log(readString(git.git_oid_tostr_s(id)).slice(0, 7), git.git_commit_summary(entry));
}
