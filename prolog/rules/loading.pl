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
%   The components numbered First to Last have parents that exist and are of their kind, and lead up to no cycle.
%   The loops are forall/2 written out, which then compiles.
must_be_sound(First, Last) :-
    \+ ( between(First, Last, Component), component(Component, _, Role), \+ must_be_placed(Component, Role) ),
    \+ ( between(First, Last, Type), type(Type), \+ must_be_acyclic(Type, []) ),
    \+ ( between(First, Last, Owner), constraint(Owner, Validator), \+ must_list_components(Validator) ).

must_be_placed(Component, _) :- builtin(_, Component), !.
must_be_placed(_, isa_arc([Child-_, Parent-_])) :- !, must_be_linked(Child, Parent).
must_be_placed(Component, Role) :-
    \+ ( parent(Component, Parent), \+ must_match_kind(Component, Role, Parent),
         refuse(Component, 'UnknownComponent', Parent, ["its parent ", name(Parent), " is not in the graph"]) ).

%!  must_be_acyclic(+Type, +Trail:list) is det.
%   A depth-first search upwards, which came by Trail. A type that was entered and not yet left is on a cycle.
must_be_acyclic(Type, _) :- memo(Type, left, _), !.
must_be_acyclic(Type, Trail) :-
    memo(Type, entered, _), !,
    once(append(Loop, [Type|_], Trail)),
    reverse([Type|Loop], Path),
    refuse_cycle([Type|Path]).
must_be_acyclic(Type, Trail) :-
    assertz(memo(Type, entered, true)),
    forall(parent(Type, Parent), must_be_acyclic(Parent, [Type|Trail])),
    assertz(memo(Type, left, true)).
