/** <module> Validators that users write in Prolog

They see the graph by name, through the five relations exported here. Each relation notes what it was asked about,
so that the validator runs again just when an edit changes that.
*/

:- module(loosely_user, [isa/2, parent/2, level/2, terminal/4, value/3]).
:- set_module(base(system)).
:- use_module(library(lists), [member/2, nth1/3]).

:- dynamic validator_module/2, was_read/1.

%!  isa(?Component, ?Type) is nondet.
isa(Component, Type) :-
    subject(Component, Graph, C), known(Graph, Type, T),
    Graph:isa(C, T),
    named(Graph, C, Component), named(Graph, T, Type).

%!  parent(?Child, ?Parent) is nondet.
parent(Child, Parent) :-
    subject(Child, Graph, C), known(Graph, Parent, P),
    Graph:parentof(P, C),
    named(Graph, C, Child), named(Graph, P, Parent).

%!  level(?Component, ?Level) is nondet.
level(Component, Level) :-
    subject(Component, Graph, C),
    Graph:component(C, Level, _),
    named(Graph, C, Component).

%!  terminal(?Arc, ?Position, ?Anchor, ?Direction) is nondet.
%   Direction is from, to, bidirect or none. The anchor of a dangling terminal is @(null).
terminal(Arc, Position, Anchor, Direction) :-
    (   var(Arc), atom(Anchor)
    ->  subject(Anchor, Graph, A), Graph:anchored(A, C)
    ;   subject(Arc, Graph, C)
    ),
    Graph:component(C, _, Role), Graph:terminals(Role, Terminals),
    nth1(Position, Terminals, A-Direction),
    named(Graph, C, Arc),
    ( A == null -> Anchor = @(null) ; named(Graph, A, Anchor) ).

%!  value(?Component, ?Attribute, ?Value) is nondet.
%   Value is own or inherited: an atom for text, a number, @(true), @(false) or @(null).
value(Component, Attribute, Value) :-
    subject(Component, Graph, C), known(Graph, Attribute, A),
    Graph:component(C, _, _), Graph:get_value(C, A, V),
    named(Graph, C, Component), named(Graph, A, Attribute), named(Graph, V, Value).

subject(Name, Graph, Number) :-
    nb_getval(loosely_graph, Graph),
    (   nonvar(Name), known(Graph, Name, Number)
    ->  note(Number), Graph:exists(Number)
    ;   note(everything), var(Name)
    ).

note(Read) :- ( was_read(Read) -> true ; assertz(was_read(Read)) ).

known(_, Name, _) :- var(Name), !.
known(Graph, Name, Number) :- ( string(Name) -> atom_string(Atom, Name) ; Atom = Name ), Graph:symbol(Number, Atom), !.

named(Graph, Number, Term) :-
    Graph:symbol(Number, Found), !,
    ( string(Term) -> atom(Found), atom_string(Found, Term) ; Term = Found ).

%!  define(+Graph, +Module, +Source:atom, -Reply) is det.
%   Module holds the clauses in Source, which define valid/1 or valid/2. A syntax error is thrown.
define(Graph, Module, Source, null) :-
    assertz(validator_module(Graph, Module)),
    set_module(Module:base(system)),
    forall(member(Relation, [isa/2, parent/2, level/2, terminal/4, value/3]), Module:import(loosely_user:Relation)),
    setup_call_cleanup(open_string(Source, In), read_clauses(In, Module), close(In)),
    (   ( current_predicate(Module:valid/1) ; current_predicate(Module:valid/2) )
    ->  true
    ;   existence_error(procedure, valid/1)
    ).

read_clauses(In, Module) :-
    read_term(In, Term, [module(Module)]),
    (   Term == end_of_file
    ->  true
    ;   ( Term = (:- table _) -> Expanded = Term ; expand_term(Term, Expanded) ),   % that expands only in a file
        forall(( is_list(Expanded) -> member(Clause, Expanded) ; Clause = Expanded ), take(Clause, Module)),
        read_clauses(In, Module)
    ).

take((:- Directive), Module) :- !, ( Module:Directive -> true ; throw(directive_failed(Directive)) ).
take(Clause, Module) :- assertz(Module:Clause).

%!  passes(+Graph, +Module, +Component, +Arguments:list, -Verdict) is det.
%   Verdict is 1 or 0. Ctrl-C cannot stop a running goal, so an endless one is cut off. Tables last for one call:
%   an answer from an earlier one might be stale, and would note no read.
passes(Graph, Module, Component, Arguments, Verdict) :-
    nb_setval(loosely_graph, Graph),
    retractall(was_read(_)),
    named(Graph, Component, Name),
    ( current_predicate(Module:valid/2) -> Goal = valid(Name, Arguments) ; Goal = valid(Name) ),
    (   call_cleanup(once(call_with_inference_limit(Module:Goal, 50 000 000, Ending)), abolish_module_tables(Module))
    ->  ( Ending == inference_limit_exceeded -> throw(Ending) ; Verdict = 1 )
    ;   Verdict = 0
    ),
    findall(Read, was_read(Read), Reads),
    Graph:watch(Component, Reads).

%!  forget_validators(+Graph) is det.
forget_validators(Graph) :-
    forall(( retract(validator_module(Graph, Module)), current_predicate(_, Module:Head),
             predicate_property(Module:Head, dynamic), \+ predicate_property(Module:Head, imported_from(_)) ),
           retractall(Module:Head)).
