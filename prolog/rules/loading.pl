/* Loading: everything is inserted unchecked and in any order, and then the structure is tested. */

%!  load(+Rows:list) is det.
%   A row is c(Component, Level, Role, Parents), or any other fact of the graph.
load([]).
load([Row|Rows]) :- load_row(Row), load(Rows).

load_row(c(Component, Level, Role, Parents)) :- !,
    assertz(component(Component, Level, Role)),
    load_parents(Parents, Component),
    ( terminals(Role, Terminals) -> load_anchors(Terminals, Component) ; true ).
load_row(constraint(Owner, Validator)) :- constraint(Owner, Validator), !.
load_row(implied(Child, Parent, Why)) :- !, assertz(implied(Child, Parent, Why)), note_type(Parent).
load_row(axiom(Owner, Kind, Names)) :- !, assertz(axiom(Owner, Kind, Names)), maplist(note_type, Names).
load_row(Fact) :- assertz(Fact).

load_parents([], _).
load_parents([Parent|Parents], Child) :-
    assertz(parent(Child, Parent)),
    note_type(Parent),
    load_parents(Parents, Child).

load_anchors([], _).
load_anchors([Anchor-_|Terminals], Arc) :-
    ( ( Anchor == null ; memberchk(Anchor-_, Terminals) ) -> true ; assertz(anchored(Anchor, Arc)) ),
    load_anchors(Terminals, Arc).

%!  must_be_sound(+First, +Last) is det.
%   The components numbered First to Last have parents that exist and are of their kind. A link that closes
%   a cycle is moved to implied/3.
%   The loops are forall/2 written out, which then compiles.
must_be_sound(First, Last) :-
    \+ ( between(First, Last, Component), component(Component, _, Role),
         \+ ( must_be_placed(Component, Role), ( type(Component) -> cut_cycles(Component) ; true ) ) ),
    \+ ( has_axioms, between(First, Last, Child), implied(Child, Parent, axiom), \+ must_be_implied(Child, Parent) ),
    \+ ( constraint(Owner, Validator), between(First, Last, Owner), \+ must_list_components(Validator) ).

must_be_implied(Child, Parent) :- must_exist(Parent), role(Child, Role), must_match_kind(Child, Role, Parent).

must_be_placed(Component, Role) :-   % the usual case, at less cost
    \+ ( parent(Component, Parent), \+ ( component(Parent, _, Above), same_kind(Role, Above) ) ), !.
must_be_placed(Component, _) :- builtin(_, Component), !.
must_be_placed(_, isa_arc([Child-_, Parent-_])) :- !, must_be_linked(Child, Parent).
must_be_placed(Component, Role) :-
    \+ ( parent(Component, Parent), \+ must_match_kind(Component, Role, Parent),
         refuse(Component, 'UnknownComponent', Parent, ["its parent ", name(Parent), " is not in the graph"]) ).

%!  cut_cycles(+Type) is det.
%   A depth-first search upwards. A link to a type that was entered and not yet left closes a cycle.
cut_cycles(Type) :- searched(Type, left), !.
cut_cycles(Type) :-
    assertz(searched(Type, entered)),
    forall(parent(Type, Parent),
           ( searched(Parent, entered), \+ searched(Parent, left) -> cut_cycle(Type, Parent) ; cut_cycles(Parent) )),
    assertz(searched(Type, left)).

cut_cycle(Child, Parent) :-
    retractall(parent(Child, Parent)),
    assertz(implied(Child, Parent, cycle)),
    (   parent(Child, _)
    ->  true
    ;   role(Child, Role), functor(Role, Kind, _), builtin(Kind, Root), load_parents([Root], Child)
    ).
