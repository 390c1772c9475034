/* What Python asks. The last argument of each is the reply: lists, integers, strings and `null`, which print as JSON. */

%!  done(:Goal, -Reply) is det.
done(Goal, null) :- call(Goal).

%!  all(+Template, :Goal, -Rows:list) is det.
all(Template, Goal, Rows) :- findall(Template, Goal, Rows).

%!  about(+Components:list, +Template, :Goal, -Rows:list) is det.
%   As all/3, but refused unless Components exist.
about(Components, Template, Goal, Rows) :-
    forall(member(Component, Components), must_exist(Component)),
    findall(Template, Goal, Rows).

%!  faults(+Components:list, -Rows:list) is det.
faults(Components, Rows) :-
    findall(Row,
            ( (   member(Component, Components), fault(Component, Rule, Ancestor, Reason)
              ;   has_axioms, member(Component, Components), axiom_fault(Component, Rule, Ancestor, Reason)
              ),
              fault_row(Component, Rule, Ancestor, Reason, Row) ),
            Rows).

%!  doubts(+First, +Last, -Rows:list) is det.
%   As faults/2, for what cannot be told of the components numbered First to Last.
doubts(First, Last, Rows) :-
    findall(Row,
            ( has_axioms, between(First, Last, Component), doubt(Component, Reason),
              fault_row(Component, 'Unchecked', null, Reason, Row) ),
            Rows).

%!  fault_row(+Component, +Rule, +Ancestor, +Reason, -Row:list) is det.
%   A user's rule is its number, and a part of the reason that names components is [Separator, Components].
fault_row(Component, Rule, Ancestor, Reason, [Component, Named, Ancestor, Parts]) :-
    ( Rule = user(Named) -> true ; atom_string(Rule, Named) ),
    maplist(reason_part, Reason, Parts).

reason_part(name(Component), ["", [Component]]) :- !.
reason_part(names(Components, Separator), [Separator, Components]) :- !.
reason_part(Part, Part).

%!  description(+Component, -Row:list) is semidet.
%   All that is stated of Component itself.
description(Component, [Component, Kind, Level, Parents, Terminals, Attributes, Constraints, Contents, Loaded]) :-
    component(Component, Level, Role), !,
    functor(Role, Functor, _), atom_string(Functor, Kind),
    findall(Parent, linked(Component, Parent), Parents),
    terminal_rows(Role, Terminals),
    findall([Name, Value, Priority, Texts],
            ( attribute(Component, Name, Value, Priority, Flags), maplist(upper_text, Flags, Texts) ),
            Attributes),
    findall([Text|Arguments],
            ( constraint(Component, Validator), Validator =.. [Rule|Arguments], atom_string(Rule, Text) ),
            Constraints),
    ( contents(Component, Contents) -> true ; Contents = null ),
    loaded_row(Component, Loaded).

loaded_row(Component, [Origin, Literals, Axioms]) :-
    ( origin(Component, Origin) -> true ; Origin = null ),
    findall([Key, Text], literal(Component, Key, Text, _), Literals),
    findall([Text, Names],
            ( axiom(Component, Kind, Names), atom_string(Kind, Text)
            ; implied(Component, Parent, axiom), Text = "below", Names = [Parent] ),
            Axioms).

terminal_rows(Role, Rows) :-
    findall([Anchor, Text],
            ( terminals(Role, Terminals), member(Anchor-Direction, Terminals), upper_text(Direction, Text) ),
            Rows).

upper_text(Atom, Text) :- string_upper(Atom, Text).

%!  arc_row(+Arc, ?Type, -Terminals:list) is nondet.
%   Arc has these terminals, and is a proper descendant of Type.
arc_row(Arc, Type, Terminals) :-
    role(Arc, Role), terminals(Role, _),
    terminal_rows(Role, Terminals),
    ancestorof(Type, Arc).

%!  may_have(+Name, ?Value, -Component) is nondet.
%   Component, once, is at or below an owner of this attribute: no other can have it.
may_have(Name, Value, Component) :-
    findall(Owner, attribute(Owner, Name, Value, _, _), Owners),
    reachable(parentof, Owners, Components),
    member(Component, Components).

%!  bound_by_user(+Calls:list, -Component) is nondet.
%   One of these calls of users' validators binds Component.
bound_by_user(Calls, Component) :-
    findall(Owner, ( member(Call, Calls), constraint(Owner, user(Call)) ), Owners),
    reachable(below, Owners, Components),
    member(Component, Components).
