% The rules, without Python. Run with: swipl -g run_tests -t halt tests/prolog/test_rules.pl

:- use_module(library(plunit)).
:- include('../../prolog/rules/typed_graph').
:- set_prolog_flag(optimise, false).   % else plunit skips the tests

node(Name, Type) :- add_component(Name, node, Type, 2).
arc(Name, Type, Terminals) :- add_component(Name, arc(Terminals), Type, 2).

%   a is under Node, b and c under a, d under both; r is an arc type from b to c.
diamond :-
    clear, initialise,
    node(a, 1), node(b, a), node(c, a), node(d, b), add_isa(d, c),
    arc(r, 2, [b-from, c-to]),
    commit.

broken(Component, Rule-Ancestor) :- fault(Component, Rule, Ancestor, _).

:- begin_tests(hierarchy).
test(each_ancestor_comes_once, [setup(diamond), all(A == [b, a, 1, 0, c])]) :- ancestorof(A, d).
test(descendants_are_proper, [setup(diamond), all(D == [b, c, d])]) :- ancestorof(a, D).
test(isa_is_reflexive, [setup(diamond), all(D == [b, d])]) :- isa(D, b).
test(nothing_is_its_own_ancestor, [setup(diamond), fail]) :- ancestorof(A, B), A == B.
test(children_are_direct, [setup(diamond), all(C == [b, c])]) :- parentof(a, C).
test(a_cycle_is_refused_with_its_path,
     [setup(diamond), throws(refused(a, 'Acyclic', d, [_, names([a, d, b, a], _)]))]) :- add_isa(a, d).
test(a_rollback_forgets_what_was_remembered, [setup(diamond), fail]) :-
    mark(1), add_isa(b, c), node(e, b), assertion(isa(e, c)), rollback(1), node(e, b), isa(e, c).
:- end_tests(hierarchy).

:- begin_tests(attributes).
test(an_override_ties_with_the_original, [setup(diamond), all(V == [1, 2])]) :-
    set_attr(a, x, 1, 0, []), set_attr(b, x, 2, 0, []), get_value(d, x, V).
test(the_lowest_priority_wins, [setup(diamond), all(V == [2])]) :-
    set_attr(b, x, 1, 5, []), set_attr(c, x, 2, -1, []), get_value(d, x, V).
test(private_is_looked_past, [setup(diamond), all(V == [1])]) :-
    set_attr(a, x, 1, 0, []), set_attr(b, x, 2, 0, [private]), get_value(d, x, V).
test(a_constant_locks, [setup(diamond), all(F == ['NoConstAttrOverrides'-a])]) :-
    set_attr(a, x, 1, 0, [constant]), set_attr(d, x, 1, 0, []), broken(d, F).
test(a_private_constant_does_not, [setup(diamond), fail]) :-
    set_attr(a, x, 1, 0, [constant, private]), set_attr(d, x, 2, 0, []), broken(d, _).
:- end_tests(attributes).

:- begin_tests(validators).
verdict('ArityEquals'(2), [a-none, a-none], [a-none]).
verdict('ArityGreaterThan'(1), [a-none, a-none], [a-none]).
verdict('ArityLessThan'(2), [a-none], [a-none, a-none]).
verdict('Directed', [a-from, null-to], [a-to, a-from]).
verdict('Upward', [b-from, 1-to], [1-from, b-to]).
verdict('NoArcBtwnArcs', [a-none, null-none], [r-none]).
verdict('NoDanglingTerminals', [a-none], [a-none, null-none]).
verdict('AnyOf'(1, [b, c]), [d-none], [a-none]).

test(passes_one_arc_and_fails_the_other, [forall(verdict(Validator, Good, Bad)), true(Found == [bad-Rule])]) :-
    diamond, functor(Validator, Rule, _),
    arc(good, 2, Good), arc(bad, 2, Bad), add_constraint(good, Validator), add_constraint(bad, Validator),
    findall(Arc-Broken, ( member(Arc, [good, bad]), broken(Arc, Broken-_) ), Found).
test(conformance_is_to_every_ancestor, [setup(diamond), all(F == ['ArcConformance'-r])]) :-
    arc(s, r, [null-from, null-to]), arc(t, s, [a-from, d-to]), broken(t, F).
test(no_self_reference, [setup(diamond), all(F == ['NoSelfReference'-2])]) :- arc(s, 2, [s-none]), broken(s, F).
test(confined_to_graph, [setup(diamond), all(F == ['ConfinedToGraph'-2])]) :- arc(s, 2, [ghost-none]), broken(s, F).
test(the_builtins_break_nothing, [setup(diamond), fail]) :- builtin(_, Builtin), broken(Builtin, _).
:- end_tests(validators).

:- begin_tests(recheck).
test(a_new_arc_affects_only_itself, [setup(diamond), true(All == [s])]) :-
    mark(1), arc(s, r, [d-from, d-to]), affected(1, All).
test(a_new_parent_affects_descendants_and_their_arcs, [setup(diamond), true(All == [b, r, d])]) :-
    mark(1), add_isa(b, c), affected(1, All).
test(a_plain_attribute_affects_only_its_owner, [setup(diamond), true(All == [a])]) :-
    mark(1), set_attr(a, x, 1, 0, []), affected(1, All).
test(removal_cascades_through_arcs_on_arcs, [setup(diamond), fail]) :-
    arc(s, 2, [d-none]), arc(t, 2, [s-none]), remove(d), member(Arc, [s, t]), exists(Arc).
:- end_tests(recheck).
