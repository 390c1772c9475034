/* The state of a graph (COMPONENT and GRAPH0 in the Z), and the journal that lets an edit be undone. */

%!  component(?Component, ?Level, ?Role) is nondet.
%   Role is `top`, `node`, arc(Terminals), or isa_arc(Terminals) for IsA and the links that were asked for.
%   A terminal is Anchor-Direction; the anchor of a dangling one is `null`.

%!  parent(?Child, ?Parent) is nondet.
%   An isa link, as a bare pair. link(Child, Parent, Link) holds once it is also a component.

%!  implied(?Child, ?Parent, ?Why) is nondet.
%   Child isa Parent, though parent/2, which has no cycle, does not say so. Why is `axiom` for what follows from an
%   equivalence or a union, and `cycle` for a link in a file that would close one. Attributes pass only along parent/2.

%!  origin(?Component, ?Index) is nondet.
%   Python keeps the IRI of Component, and what else its file said of it, under Index.

%!  anchored(?Anchor, ?Arc) is nondet.
%   Arc has a terminal on Anchor. This indexes the terminals in component/3.

%!  attribute(?Owner, ?Name, ?Value, ?Priority, ?Flags) is nondet.
%   Flags is an ordered subset of [constant, private].

:- dynamic component/3, parent/2, link/3, anchored/2, attribute/5, constraint/2, contents/2.
:- dynamic implied/3, axiom/3, literal/4, datatype/2, namesake/1, origin/2.
:- dynamic journal/1, memo/3, searched/2, type/1, watches/2, symbol/2.

%!  builtin(?Name, ?Component) is nondet.
%   The four Level1Objects.
builtin(top, 0).
builtin(node, 1).
builtin(arc, 2).
builtin(isa, 3).

%!  clear is det.
%   There are no facts at all.
clear :-
    forall(member(Name/Arity, [component/3, parent/2, link/3, anchored/2, attribute/5, constraint/2, contents/2,
                               implied/3, axiom/3, literal/4, datatype/2, namesake/1, origin/2,
                               journal/1, memo/3, searched/2, type/1, watches/2, symbol/2]),
           ( functor(Fact, Name, Arity), retractall(Fact) )).

%!  initialise is det.
%   The least TYPED_GRAPH: the built-ins, their three links, and the standing constraints.
initialise :-
    maplist(builtin, [top, node, arc, isa], [Top, Node, Arc, IsA]),
    load([ c(Top, 1, top, []), c(Node, 1, node, [Top]), c(Arc, 1, arc([]), [Top]),
           c(IsA, 1, isa_arc([Top-from, Top-to]), [Arc]) ]),
    forall(standing(Name, Validator),
           ( builtin(Name, Owner), assertz(constraint(Owner, Validator)) )).

%!  standing(?Builtin, ?Validator) is nondet.
%   The constraints that the schema TYPED_GRAPH demands.
standing(top, 'NoConstAttrOverrides').
standing(arc, 'NoSelfReference').
standing(arc, 'ConfinedToGraph').
standing(arc, 'ArcConformance').
standing(isa, 'Upward').
standing(isa, 'NoDanglingTerminals').

%!  exists(+Component) is semidet.
exists(Component) :- component(Component, _, _), !.

%!  level(+Component, -Level) is semidet.
level(Component, Level) :- component(Component, Level, _), !.

%!  role(+Component, ?Role) is semidet.
role(Component, Role) :- component(Component, _, Found), !, Role = Found.

%!  terminals(+Role, -Terminals) is semidet.
%   Fails for what is not an arc.
terminals(arc(Terminals), Terminals).
terminals(isa_arc(Terminals), Terminals).

%!  add(+Fact) is det.
%!  delete(+Pattern) is det.
%   The only ways in which an operation changes the graph. Adding what is there already changes nothing.
add(Fact) :- call(Fact), !.
add(Fact) :- asserta(journal(added(Fact))), insert(Fact).

delete(Fact) :- forall(Fact, ( asserta(journal(deleted(Fact))), erase_fact(Fact) )).

insert(Fact) :-
    assertz(Fact),
    ( Fact = parent(_, Parent) -> note_type(Parent) ; true ),
    forget_memos(Fact).

erase_fact(Fact) :- once(retract(Fact)), forget_memos(Fact).

%!  inherited(+Fact, -Owner) is semidet.
%   Fact is about Owner, and bears on its descendants too.
inherited(parent(Owner, _), Owner).
inherited(implied(Owner, _, _), Owner).
inherited(axiom(Owner, _, _), Owner).
inherited(constraint(Owner, _), Owner).
inherited(attribute(Owner, _, _, _, _), Owner).

%!  remembered(+Type, +Question, :Goal, -Answer) is det.
%   Answer is that of call(Goal, Answer), which runs again only after a change to what Type inherits.
%   Only types are asked about, so memory follows their number. Tabling would keep the answers of an undone edit.
remembered(Type, Question, _, Answer) :- memo(Type, Question, Known), !, Answer = Known.
remembered(Type, Question, Goal, Answer) :- call(Goal, Found), assertz(memo(Type, Question, Found)), Answer = Found.

forget_memos(Fact) :-
    forall(( inherited(Fact, Owner), type(Owner), isa(Below, Owner), type(Below) ),
           retractall(memo(Below, _, _))).

%!  note_type(+Component) is det.
%   type/1 holds of all that has had a child, or that an axiom names. Asking it first spares a leaf the search of
%   parent/2 by its second argument, whose index has a few very long chains.
note_type(Component) :- ( type(Component) -> true ; assertz(type(Component)) ).

%!  mark(+Mark) is det.
%!  since(+Mark, -Change) is nondet.
%   Change is added(Fact) or deleted(Fact), made after Mark was set. The latest comes first.
mark(Mark) :- asserta(journal(mark(Mark))).

since(Mark, Change) :-
    journal(Change),
    ( Change == mark(Mark) -> !, fail ; Change \= mark(_) ).

%!  rollback(+Mark) is det.
%   The graph is as it was when Mark was set, if it was.
rollback(Mark) :-
    journal(Entry), Entry == mark(Mark), !,
    once(( retract(journal(Change)), undo(Change), Change == Entry )).
rollback(_).

undo(mark(_)).
undo(added(Fact)) :- erase_fact(Fact).
undo(deleted(Fact)) :- insert(Fact).

%!  commit is det.
commit :- retractall(journal(_)).
